import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { readText } from "../compiler/config/load";
import { CompileError } from "../compiler/diagnostics";
import { shownPath } from "../compiler/project";
import { nearest } from "../compiler/suggest";

const ELEMENTS = ["Sid", "Effect", "Action", "NotAction", "Resource", "NotResource", "Condition"];
const EXAMPLE = 'A statement looks like {"Effect": "Allow", "Action": "ses:SendEmail", "Resource": "*"}.';

/** The statements in a file that holds an IAM policy, a list of statements, or one statement. */
export function readPolicyFile(path: string): PolicyStatement[] {
  const fail = (message: string): CompileError =>
    new CompileError([{ severity: "error", file: shownPath(path), message, suggestion: EXAMPLE }]);
  const text = readText(path);
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch (error) {
    throw fail(`This is not valid JSON: ${(error as Error).message}.`);
  }
  const { Statement = document } = Object(document) as { Statement?: unknown };
  return [Statement].flat().map((json, index) => {
    try {
      return toStatement(json);
    } catch (error) {
      throw fail(`Statement ${index + 1} is not valid. ${(error as Error).message}`);
    }
  });
}

/** The CDK would drop a misspelt `Condition`, and take a missing `Effect` for Allow. Either grants too much. */
function toStatement(json: unknown): PolicyStatement {
  if (typeof json !== "object" || json === null || Array.isArray(json)) throw new Error("It must be an object.");
  const unknown = Object.keys(json).find((key) => !ELEMENTS.includes(key));
  if (unknown !== undefined) {
    const meant = nearest(unknown, ELEMENTS);
    throw new Error(`A role's policy has no ${unknown}.${meant ? ` Did you mean ${meant}?` : ""}`);
  }
  const { Effect } = json as { Effect?: unknown };
  if (Effect !== "Allow" && Effect !== "Deny") throw new Error('Its Effect must be "Allow" or "Deny".');
  const statement = PolicyStatement.fromJson(json);
  const problems = statement.validateForIdentityPolicy();
  if (problems.length > 0) throw new Error(problems.join(" "));
  return statement;
}
