/** For every AWS client. The SDK by itself waits for ever on a connection that has gone quiet. */
export const CLIENT_SETTINGS = {
  maxAttempts: 3,
  requestHandler: {
    connectionTimeout: 10_000,
    // Longer than SQS's longest poll.
    socketTimeout: 30_000,
    // Long enough to upload a large blob.
    requestTimeout: 300_000,
    throwOnRequestTimeout: true,
    httpAgent: { keepAlive: true, maxSockets: 256 },
    httpsAgent: { keepAlive: true, maxSockets: 256 },
  },
} as const;
