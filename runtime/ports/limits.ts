/** AWS's limits. Every adapter enforces them, so that what runs on a laptop also runs deployed. */
export const PORT_LIMITS = {
  /** Keys, body and attributes together. */
  itemBytes: 400 * 1024,
  partitionKeyBytes: 2048,
  sortKeyBytes: 1024,
  messageBytes: 1024 * 1024,
  messageDelay: 900_000,
  blobNameBytes: 1024,
} as const;
