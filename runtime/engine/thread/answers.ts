import type { Foreign } from "../../ports";
import { LONGEST_WAIT_DAYS } from "../../vm/builtins/time";
import { HarkError } from "../../vm/errors";
import { Machine } from "../../vm/machine";
import type { Question } from "../../vm/requests";
import { Future, type Value } from "../../vm/values";
import { cancelThreads } from "../cancelling";
import { quotaOf } from "../sessions/ids";
import { MAX_THREAD_DEPTH } from "../settings";
import { createCallback } from "../sharing/callbacks";
import { offerAction } from "../sharing/connectors";
import { recall, remember } from "../sharing/entries";
import { receive, send } from "../sharing/messaging";
import { acquirePermit, releasePermit } from "../sharing/permits";
import { CANCEL_LEVELS } from "../table/thread-record";
import { sharedName } from "../tenants/names";
import type { ThreadNumbers } from "../thread-numbers";
import { ForeignStep } from "./foreign-step";
import { earliestFirst, receiveOutcomes } from "./futures";
import type { HeldThread } from "./held-thread";
import { answerInquiry } from "./inquiries";
import { OverLimit, overLimit } from "./meter";
import { makeHandle } from "./secret-handles";
import type { Shift } from "./shift";
import type { Waits } from "./waits";

/** Meets the machine's questions. Whatever others can see of an answer is committed first, and is safe to repeat. */
export class Answers {
  constructor(
    private readonly held: HeldThread,
    private readonly waits: Waits,
    private readonly foreign: Foreign,
    private readonly numbers: ThreadNumbers,
    private readonly shift: Shift,
  ) {}

  /** Gives undefined if it has dealt with the machine itself, or has parked the thread. */
  async find(machine: Machine, question: Question): Promise<Value | undefined> {
    const { held, waits } = this;
    const { engine, id, header } = held;
    const shared = (name: string): string => sharedName(quotaOf(id.session), name);
    switch (question.kind) {
      case "call":
        return void (await new ForeignStep(held, this.foreign, this.shift, question).take(machine));
      case "atMostOnce": {
        const was = header.once === true;
        header.once = question.on || undefined;
        return was;
      }
      case "spawn":
        return this.spawn(machine, question);
      case "await": {
        const records = await waits.forAll(question.futures, "outcome");
        return records && receiveOutcomes(held, machine, question, records);
      }
      case "awaitAny": {
        const records = await waits.forAny(question.futures, question.milliseconds);
        return records && earliestFirst(held, question.futures, records);
      }
      case "cancel":
        await held.checkpoint();
        await cancelThreads(engine, id.session, question.futures, CANCEL_LEVELS.raise);
        return null;
      case "sleep": {
        const duration = Math.max(0, question.milliseconds - (question.until ? engine.clock.now() : 0));
        if (duration > LONGEST_WAIT_DAYS * 86_400_000) {
          throw new HarkError(
            "ValueError",
            `sleep_until takes a time at most ${LONGEST_WAIT_DAYS} days ahead, in seconds.`,
          );
        }
        return (await waits.sleep(duration)) ? null : undefined;
      }
      case "print":
        held.print(question.text);
        return null;
      case "callback":
        return createCallback(engine, { ...id, thread: await this.drawNumber() }, id.thread, header);
      case "secret":
        return makeHandle(held, question.name);
      case "channel":
        return this.drawNumber();
      case "send":
        return send(held, question.channel, question.message);
      case "receive":
        return receive(held, question.channel);
      case "acquire": {
        const { name, limit, ticket, orEntry } = question;
        return acquirePermit(held, { name: shared(name), limit, ticket, orEntry, since: engine.clock.now() });
      }
      case "release":
        return releasePermit(held, question.ticket);
      case "recall":
        return recall(engine, shared(question.name));
      case "remember":
        return remember(held, { ...question, name: shared(question.name) });
      case "offer":
        return offerAction(held, question);
      default:
        return answerInquiry(held, question);
    }
  }

  private async spawn(machine: Machine, question: Question & { kind: "spawn" }): Promise<Future> {
    const { callee, args, pool, name = callee.name } = question;
    const { header, state } = this.held;
    if (header.depth >= MAX_THREAD_DEPTH) {
      const depth = MAX_THREAD_DEPTH.toLocaleString("en-US");
      throw new OverLimit(`Threads are nested more than ${depth} deep. Does a recursion lack its base case?`);
    }
    const thread = await this.drawNumber();
    const continuation = Machine.begin(machine.program, callee, args, machine.callersOfChild());
    const once = header.once === true;
    state.spawns.push({ thread, name, continuation, pool: pool ?? header.pool ?? null, once });
    state.children = state.children.append(thread);
    return new Future(thread);
  }

  private async drawNumber(): Promise<number> {
    const { id, engine } = this.held;
    const number = await this.numbers.take(engine, id.session, this.held.tenancy);
    const limit = engine.settings.limits.threads;
    if (number > limit) throw new OverLimit(overLimit("threads", limit));
    return number;
  }
}
