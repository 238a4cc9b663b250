/** Stands for a service that rents out machines. */
export function start(image: string): { id: string } {
  console.log(`started ${image}`);
  return { id: `${image}-1` };
}

export function build(machine: { id: string }, file: string): string {
  if (!file.endsWith(".c")) throw new Error(`${machine.id} cannot build ${file}`);
  return file.replace(/c$/, "o");
}

export function stop(machine: { id: string }): void {
  console.log(`stopped ${machine.id}`);
}
