import type { ListOptions, ListPage, Store } from "../ports";

/** Goes through one of the table's lists, leaving out empty pages. */
export async function* pagesOf(
  store: Store,
  name: string,
  options: Partial<ListOptions>,
): AsyncGenerator<ListPage["entries"]> {
  let { cursor } = options;
  do {
    const page = await store.list(name, { limit: 1000, ...options, cursor });
    if (page.entries.length > 0) yield page.entries;
    cursor = page.cursor;
  } while (cursor !== undefined);
}
