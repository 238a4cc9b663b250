import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { packageFile } from "../../../runtime/package-root";

export type Files = Readonly<Record<string, string | Buffer>>;

export interface Assembly {
  /** Its cdk.out. */
  readonly folder: string;
  readonly stack: string;
  readonly template: unknown;
}

/** A user's project, in a temporary folder from which none of this repository's packages can be found. */
export class Project {
  private readonly home = realpathSync(mkdtempSync(join(tmpdir(), "hark-deployed-")));
  readonly folder = join(this.home, "project");
  private syntheses = 0;

  /** `source` is a folder to copy, or the files themselves. */
  constructor(source: string | Files) {
    if (typeof source === "string") cpSync(source, this.folder, { recursive: true });
    else this.write(source);
  }

  read(path: string): string {
    return readFileSync(join(this.folder, path), "utf8");
  }

  write(files: Files): void {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, path)), { recursive: true });
      writeFileSync(join(this.folder, path), content);
    }
  }

  async synthesise(more: Readonly<Record<string, string>>): Promise<Assembly> {
    const folder = join(this.home, `cdk.out.${++this.syntheses}`);
    const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS|HARK|CDK)_/.test(name));
    const env = { ...Object.fromEntries(inherited), ...more, CDK_OUTDIR: folder };
    await promisify(execFile)(process.execPath, [packageFile("dist", "app.js")], { cwd: this.folder, env });
    const read = (file: string): any => JSON.parse(readFileSync(join(folder, file), "utf8"));
    const artifacts = Object.entries<any>(read("manifest.json").artifacts);
    const [id, { properties }] = artifacts.find(([, { type }]) => type === "aws:cloudformation:stack")!;
    return { folder, stack: properties.stackName ?? id, template: read(properties.templateFile) };
  }

  remove(): void {
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}
