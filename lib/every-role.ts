import {
  type AddToPrincipalPolicyResult,
  CompositePrincipal,
  type IPrincipal,
  type PolicyStatement,
} from "aws-cdk-lib/aws-iam";
import { DependencyGroup } from "constructs";

/** Several roles as one grantee. The CDK's composite can be named in a resource's policy, but takes no statements. */
export class EveryRole extends CompositePrincipal {
  override readonly principalAccount: string | undefined;

  constructor(private readonly roles: readonly IPrincipal[]) {
    super(...roles);
    this.principalAccount = roles[0].principalAccount;
  }

  override addToPrincipalPolicy(statement: PolicyStatement): AddToPrincipalPolicyResult {
    const policies = this.roles.flatMap((role) => role.addToPrincipalPolicy(statement).policyDependable ?? []);
    return { statementAdded: true, policyDependable: new DependencyGroup(...policies) };
  }
}
