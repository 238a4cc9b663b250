import { ArnFormat, Stack } from "aws-cdk-lib";
import type { IGrantable } from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import { variablesFor } from "../runtime/vm/secret-names";
import { allow } from "./storage";

export function grantSecrets(service: Construct & IGrantable, names: readonly string[]): void {
  const stack = Stack.of(service);
  for (const name of new Set(names)) {
    if (name.startsWith("/")) {
      const arn = stack.formatArn({ service: "ssm", resource: "parameter", resourceName: name.slice(1) });
      allow(service, ["ssm:GetParameter"], arn);
    } else {
      // Secrets Manager ends an ARN with six random characters. A * would take in every longer name too.
      const secret = { resource: "secret", resourceName: `${name}-??????`, arnFormat: ArnFormat.COLON_RESOURCE_NAME };
      allow(service, ["secretsmanager:GetSecretValue"], stack.formatArn({ service: "secretsmanager", ...secret }));
    }
  }
}

/** The env file may hold secrets for local runs, which must not be written into the template. */
export function withoutSecrets(variables: Record<string, string>, names: readonly string[]): Record<string, string> {
  const hidden = new Set(names.flatMap(variablesFor));
  return Object.fromEntries(Object.entries(variables).filter(([variable]) => !hidden.has(variable)));
}
