import { CronError, parseCron } from "../../compiler/config/cron";
import { defaultConfig } from "../../compiler/config/load";
import { stackName } from "../../compiler/config/stack-name";

// A Wednesday.
const NOW = new Date("2025-01-01T10:30:00Z");

test.each([
  ["* * * * *", "* * * * ? *", "2025-01-01T10:31"],
  ["  30  10 * * * ", "30 10 * * ? *", "2025-01-02T10:30"],
  ["10-50/20 */6 1,15 * *", "10,30,50 0,6,12,18 1,15 * ? *", "2025-01-01T12:10"],
  ["0 0 * * 0", "0 0 ? * 1 *", "2025-01-05T00:00"],
  ["0 0 * * 7", "0 0 ? * 1 *", "2025-01-05T00:00"],
  ["0 0 * * 5-7", "0 0 ? * 1,6-7 *", "2025-01-03T00:00"],
  ["0 9 * jul-AUG mon-FRI", "0 9 ? 7-8 2-6 *", "2025-07-01T09:00"],
  ["0 0 * * 0-6", "0 0 ? * * *", "2025-01-02T00:00"],
  ["0 0 */10 * *", "0 0 1,11,21,31 * ? *", "2025-01-11T00:00"],
  ["0 0 29 2 *", "0 0 29 2 ? *", "2028-02-29T00:00"],
])("the cron expression %s means the same here and on AWS", (expression, aws, next) => {
  const cron = parseCron(expression);
  expect(cron.awsExpression).toBe(`cron(${aws})`);
  expect(cron.next(NOW).toISOString()).toBe(`${next}:00.000Z`);
});

test.each([
  ["", "five fields"],
  ["@daily", "five fields"],
  ["0 12 * * ? *", "five fields"],
  ["60 * * * *", "Its minute is 60. Use values from 0 to 59"],
  ["*/0 * * * *", "Its minute is */0."],
  ["0 5-1 * * *", "Its hour is 5-1."],
  ["0 0 L * *", "Its day of the month is L."],
  ["0 0 0 * *", "Its day of the month is 0."],
  ["0 0 * 13 *", "Its month is 13."],
  ["0 0 * * 1#2", "Its day of the week is 1#2."],
  ["0 0 1 * MON", "both a day of the month and a day of the week"],
  ["0 0 30 2 *", "never comes"],
])("the cron expression %j is refused", (expression, message) => {
  expect(() => parseCron(expression)).toThrow(CronError);
  expect(() => parseCron(expression)).toThrow(message);
});

test.each([
  ["photos", "photos"],
  ["_my café.v2 ", "my-cafe-v2"],
  ["2048", "hark-2048"],
  ["写真", "service"],
  ["a".repeat(200), "a".repeat(128)],
])("a folder's name becomes a stack's: %#", (folder, name) => {
  expect(stackName(defaultConfig(`/projects/${folder}`))).toBe(name);
});
