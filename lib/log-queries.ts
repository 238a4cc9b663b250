/** The dashboard's Logs Insights queries. */

/** The dashboard replaces this text with the session that the reader chooses. */
export const SESSION_PLACEHOLDER = "SESSION_ID";

export const LOG_QUERIES = {
  "Broken threads": [
    'filter log = "broken"',
    "fields @timestamp, session, thread, `function`, error, message, `at`",
    "sort @timestamp desc",
    "limit 200",
  ],
  "Stopped sessions": [
    'filter log = "session"',
    "fields @timestamp, session, `function`, status, duration",
    "sort @timestamp desc",
    "limit 200",
  ],
  "Threads of the chosen session": [
    `filter log = "thread" and session = "${SESSION_PLACEHOLDER}"`,
    "fields `time`, thread, `function`, event, name, duration, `count`",
    "sort `time` asc, thread asc",
    "limit 10000",
  ],
  "Messages that failed": [
    'filter log = "error"',
    "fields @timestamp, session, thread, message",
    "sort @timestamp desc",
    "limit 200",
  ],
} as const;
