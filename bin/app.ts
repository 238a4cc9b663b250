/** The CDK app that deploys a project: the one whose hark.toml is named by HARK_CONFIG, or else the nearest. */
import { App } from "aws-cdk-lib";
import { loadProject } from "../compiler/config/load";
import { stackName } from "../compiler/config/stack-name";
import { CompileError } from "../compiler/diagnostics";
import { HarkStack } from "../lib";

try {
  const config = loadProject(process.env.HARK_CONFIG || undefined);
  const app = new App({ autoSynth: false });
  new HarkStack(app, stackName(config), { configFile: config.path });
  app.synth();
} catch (error) {
  // `cdk --debug` sets this.
  if (process.env.CDK_DEBUG) throw error;
  console.error(error instanceof CompileError ? error.message : `error: ${(error as Error).message}`);
  process.exitCode = 2;
}
