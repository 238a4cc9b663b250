/** Reads a synthesised template as CloudFormation would, giving each resource a name on the emulators. */
export const ACCOUNT = "000000000000";
export const REGION = "us-east-1";

export interface Resource {
  readonly id: string;
  readonly type: string;
  /** With every intrinsic function resolved. */
  readonly properties: any;
  readonly name: string;
  readonly arn: string;
  /** What `Ref` gives: a queue's URL, or else the name. */
  readonly ref: string;
  /** The folder of its code in cdk.out. */
  readonly asset?: string;
}

export interface Addresses {
  readonly sqs: string;
  readonly api: string;
}

export const arnOf = (service: string, resource: string): string =>
  service === "s3" ? `arn:aws:s3:::${resource}` : `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;

const NAME_PROPERTIES: Record<string, string> = {
  "AWS::S3::Bucket": "BucketName",
  "AWS::SQS::Queue": "QueueName",
  "AWS::DynamoDB::Table": "TableName",
  "AWS::DynamoDB::GlobalTable": "TableName",
  "AWS::Lambda::Function": "FunctionName",
};

const ARN_PREFIXES: Record<string, string> = { dynamodb: "table/", lambda: "function:", iam: "role/" };

export class Template {
  private readonly resources: Resource[];

  constructor(
    private readonly json: any,
    private readonly stack: string,
    private readonly addresses: Addresses,
  ) {
    this.resources = Object.entries<any>(json.Resources)
      .filter(([, { Type }]) => Type !== "AWS::CDK::Metadata")
      .map(([id, { Type, Properties = {}, Metadata }]) => ({
        id,
        type: Type,
        properties: this.resolve(Properties),
        name: this.name(id),
        arn: this.arn(id),
        ref: this.ref(id)!,
        asset: Metadata?.["aws:asset:path"] ?? assetOf(Properties.Code?.S3Key),
      }));
  }

  all(...types: string[]): Resource[] {
    return this.resources.filter(({ type }) => types.includes(type));
  }

  /** The resource that a `Ref` or an ARN stands for. */
  find(reference: string): Resource {
    const found = this.resources.find(({ arn, ref }) => arn === reference || ref === reference);
    if (!found) throw new Error(`The template has no resource ${reference}.`);
    return found;
  }

  output(name: string): string {
    if (!this.json.Outputs?.[name]) throw new Error(`The template has no output ${name}.`);
    return this.resolve(this.json.Outputs[name].Value);
  }

  private resolve(value: any): any {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((each) => this.resolve(each)).filter((each) => each !== undefined);
    const entries = Object.entries(value).map(([key, each]) => [key, this.resolve(each)]);
    const [key, argument] = entries[0] ?? [];
    if (entries.length !== 1 || !/^(Ref$|Fn::)/.test(key)) return Object.fromEntries(entries);
    switch (key) {
      case "Ref":
        return this.ref(argument);
      case "Fn::GetAtt":
        return this.attribute(argument[0], argument[1]);
      case "Fn::Join":
        return argument[1].join(argument[0]).replace(/https:\/\/[\w-]+\.execute-api\.[\w.-]+/g, this.addresses.api);
      case "Fn::Sub":
        return argument.replace(/\$\{([\w:]+)\}/g, (_: string, id: string) => this.ref(id));
      case "Fn::Select":
        return argument[1][argument[0]];
      case "Fn::Split":
        return argument[1].split(argument[0]);
      default:
        throw new Error(`The harness does not know ${key}. Add it to template.ts.`);
    }
  }

  private ref(id: string): string | undefined {
    const pseudo: Record<string, string | undefined> = {
      "AWS::AccountId": ACCOUNT,
      "AWS::Region": REGION,
      "AWS::Partition": "aws",
      "AWS::URLSuffix": "amazonaws.com",
      "AWS::StackName": this.stack,
      "AWS::StackId": arnOf("cloudformation", `stack/${this.stack}/0-0-0-0-0`),
      "AWS::NoValue": undefined,
    };
    if (id in pseudo) return pseudo[id];
    const isQueue = this.json.Resources[id]?.Type === "AWS::SQS::Queue";
    // fauxqs knows a queue by this spelling alone. It is only a name: clients connect to their own endpoint.
    const queues = `http://sqs.${REGION}.localhost:${new URL(this.addresses.sqs).port}/${ACCOUNT}`;
    return isQueue ? `${queues}/${this.name(id)}` : this.name(id);
  }

  private attribute(id: string, attribute: string): string | undefined {
    if (attribute === "Arn") return this.arn(id);
    if (attribute === "ApiEndpoint") return this.addresses.api;
    if (attribute === "QueueUrl") return this.ref(id);
    if (attribute.endsWith("Name")) return this.name(id);
    throw new Error(`The harness does not know the attribute ${attribute} of ${id}. Add it to template.ts.`);
  }

  private name(id: string): string {
    if (!this.json.Resources[id]) throw new Error(`The template refers to ${id}, which it does not have.`);
    const { Type, Properties } = this.json.Resources[id];
    return this.resolve(Properties?.[NAME_PROPERTIES[Type]]) ?? id.toLowerCase().slice(-63);
  }

  private arn(id: string): string {
    const service = this.json.Resources[id].Type.split("::")[1].toLowerCase();
    return arnOf(service, (ARN_PREFIXES[service] ?? "") + this.name(id));
  }
}

function assetOf(key: unknown): string | undefined {
  return typeof key === "string" ? `asset.${key.replace(/\.zip$/, "")}` : undefined;
}
