/** Which of a project's files its Python function needs. */
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";

/** Hidden files, caches, npm's packages and the CDK's staged assets. */
const NEVER = /^(\..*|__pycache__|node_modules|cdk\.out|asset\.[0-9a-f]{64}.*|.*\.pyc)$/;
/** The files that mark a virtual environment and a Conda environment, whatever those are named. */
const NOT_SOURCE = ["pyvenv.cfg", "conda-meta"];

export function everyFile(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? everyFile(path) : path;
  });
}

/**
 * Every `.py` file, since any can be imported in a local run. Other files come only from `source` and from packages, so
 * that the settings and secrets beside hark.toml stay behind. Links are followed.
 */
export function projectFiles(root: string, source: string, out: string): string[] {
  const walk = (folder: string, withData: boolean, above: readonly string[]): string[] => {
    const real = realpathSync(folder);
    if (above.includes(real)) return [];
    return readdirSync(folder).flatMap((name) => {
      const path = join(folder, name);
      if (path === out || (NEVER.test(name) && !`${source}/`.startsWith(`${path}/`)) || !existsSync(path)) return [];
      const stats = statSync(path);
      if (stats.isFile()) return withData || name.endsWith(".py") ? path : [];
      if (!stats.isDirectory() || NOT_SOURCE.some((marker) => existsSync(join(path, marker)))) return [];
      return walk(path, withData || path === source || existsSync(join(path, "__init__.py")), [...above, real]);
    });
  };
  return walk(root, root === source, []);
}
