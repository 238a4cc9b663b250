import { HarkError } from "../../vm/errors";

/** Raises unless each of the lists has the URL's host. An entry with no port stands for the scheme's own. */
export function checkHost(url: URL, lists: readonly (readonly string[])[] = []): void {
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  const allows = (entry: string): boolean =>
    [url.host, `${url.hostname}:${port}`].some((host) =>
      entry.startsWith("*.") ? host.endsWith(entry.slice(1)) : host === entry,
    );
  if (lists.every((list) => list.some(allows))) return;
  throw new HarkError("HostNotAllowed", `the session's quota does not list the host ${url.host}`);
}
