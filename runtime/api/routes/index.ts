import { CONNECTOR_ROUTES } from "./connectors";
import { SESSION_ROUTES } from "./sessions";
import { start } from "./start";
import { TENANT_ROUTES } from "./tenants";

export const ROUTES = {
  start,
  ...SESSION_ROUTES,
  ...TENANT_ROUTES,
  ...CONNECTOR_ROUTES,
};

export type RouteName = keyof typeof ROUTES;
export type Answer<Name extends RouteName> = Awaited<ReturnType<(typeof ROUTES)[Name]["answer"]>>;
