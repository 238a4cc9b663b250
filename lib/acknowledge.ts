import { Validations } from "aws-cdk-lib";
import type { IConstruct } from "constructs";

/** Records why a finding of cdk-nag's AwsSolutions rules does not apply, for apps that run them. */
export function acknowledge(construct: IConstruct, rule: string, reason: string): void {
  Validations.of(construct).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}
