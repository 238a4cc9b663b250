import { describeApi } from "../openapi/document";
import { CONNECTOR_ROUTES } from "./connectors";
import { cost } from "./cost";
import { INSPECTION_ROUTES } from "./inspection";
import { type Route, route } from "./route";
import { SESSION_ROUTES } from "./sessions";
import { start } from "./start";
import { TENANT_ROUTES } from "./tenants";

const openapi: Route<object> = route("GET", "/openapi.json", "connector", async () => openApiDocument());

export const ROUTES = {
  start,
  cost,
  ...SESSION_ROUTES,
  ...INSPECTION_ROUTES,
  ...TENANT_ROUTES,
  ...CONNECTOR_ROUTES,
  openapi,
};

export function openApiDocument(): object {
  return describeApi(ROUTES);
}

export type RouteName = keyof typeof ROUTES;
export type Answer<Name extends RouteName> = Awaited<ReturnType<(typeof ROUTES)[Name]["answer"]>>;
