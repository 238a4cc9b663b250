import { CONNECTOR_ROUTES } from "./connectors";
import { cost } from "./cost";
import { INSPECTION_ROUTES } from "./inspection";
import { SESSION_ROUTES } from "./sessions";
import { start } from "./start";
import { TENANT_ROUTES } from "./tenants";

export const ROUTES = {
  start,
  cost,
  ...SESSION_ROUTES,
  ...INSPECTION_ROUTES,
  ...TENANT_ROUTES,
  ...CONNECTOR_ROUTES,
};

export type RouteName = keyof typeof ROUTES;
export type Answer<Name extends RouteName> = Awaited<ReturnType<(typeof ROUTES)[Name]["answer"]>>;
