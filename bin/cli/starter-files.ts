export interface StarterFile {
  readonly path: string;
  readonly text: string;
  /** It goes with the example program, and is of no use beside another. */
  readonly example?: boolean;
}

const CONFIG = `# Every key is optional. The values shown are the defaults, unless they say "for example".

[project]
# hark_file = "service.hk"
# python_src = "src"
# data_dir = ".hark"

[instance]
# lambda_timeout = 240    # seconds that one call to your code may take
# env = "hark_env.txt"    # NAME=value lines, for your code's environment
`;

const program = (module: string): string => `import(greet, ${module}, 1);

fn main() {
  // Each call runs in a thread of its own, and a finished call is never repeated.
  greetings = await [async greet("world"), async greet("workflows")];
  join(greetings, " ")
}
`;

const TYPESCRIPT = `export async function greet(name: string): Promise<string> {
  return \`Hello, \${name}!\`;
}
`;

const PYTHON = `def greet(name: str) -> str:
    return f"Hello, {name}!"
`;

export function starterFiles(language: "typescript" | "python"): StarterFile[] {
  // The module has a name of its own, so that users of Python can add a src/__init__.py to either kind of project.
  const code =
    language === "python" ? { path: "src/steps.py", text: PYTHON } : { path: "src/steps.ts", text: TYPESCRIPT };
  return [
    { path: "hark.toml", text: CONFIG },
    { ...code, example: true },
    { path: "service.hk", text: program("src.steps") },
    { path: ".gitignore", text: ".hark/\nhark_env.txt\nnode_modules/\n__pycache__/\n" },
  ];
}
