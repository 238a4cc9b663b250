/** `hark-lang/cdk`. docs/deploying.md describes it. */
export { HarkService } from "./hark-service";
export { HarkStack, type HarkStackProps } from "./hark-stack";
export type { HarkServiceProps } from "./props";
