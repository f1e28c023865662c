import { MAX_DEPTH } from '../formats/limits.ts';
import { JsonError } from '../schema/values/json-text.ts';
import { Numeral, type Members, type Value } from '../schema/values/value.ts';
import type { Origin } from './user-values.ts';

export const OBJECT = Symbol('{');
export const ARRAY = Symbol('[');
export const END = Symbol('end');

export type Token = null | string | number | bigint | boolean | Uint8Array | symbol;

/**
 * A value of user code's, as it was when it was handed over: the code may go on changing its object, and a batch may be
 * converted more than once. It is a flat list of tokens, as `OBJECT, 'a', 1, 'b', ARRAY, 2, END, END`, which is quick
 * to make and to write. Only the general path needs it as a `Value`.
 */
export class UserRow {
  readonly tokens: Token[] = [];
  /** The next token to read. */
  at = 0;

  /** Throws a JsonError for what no column can hold, and whatever a getter or `toJSON` throws. */
  constructor(
    plain: unknown,
    readonly origin?: Origin,
  ) {
    record(this.tokens, plain, '', 0);
  }

  get isObject(): boolean {
    return this.tokens[0] === OBJECT;
  }

  toValue(): Value {
    this.at = 0;
    return this.read('');
  }

  /** The members of an object whose keys are wanted. */
  pick(isWanted: (key: string) => boolean): Members {
    const members: Members = new Map();
    for (this.at = 1; this.tokens[this.at] !== END;) {
      const key = this.tokens[this.at++] as string;
      if (isWanted(key)) members.set(key, this.read(key));
      else this.skip();
    }
    return members;
  }

  /** Reads the next value, which stands under `key`. */
  read(key: string): Value {
    const token = this.tokens[this.at++] as Token;
    switch (typeof token) {
      case 'string': {
        const passedOn = this.origin?.find(token, key);
        return passedOn === undefined ? token : passedOn;
      }
      case 'number':
        return isUnsafe(token) ? new Numeral(token.toExponential(), true) : new Numeral(String(token));
      case 'bigint':
        return new Numeral(String(token));
      case 'symbol':
        return token === OBJECT ? this.readMembers() : this.readItems(key);
      default:
        return token;
    }
  }

  skip(): void {
    let depth = 0;
    do {
      const token = this.tokens[this.at++];
      if (typeof token === 'symbol') depth += token === END ? -1 : 1;
    } while (depth > 0);
  }

  /** Passes the end of an object or array, if that comes next. */
  ends(): boolean {
    const token = this.tokens[this.at];
    // Comparing values of any type is a call into the engine, and comparing symbols is not.
    return typeof token === 'symbol' && token === END && ++this.at > 0;
  }

  private readMembers(): Members {
    const members: Members = new Map();
    while (!this.ends()) {
      const key = this.tokens[this.at++] as string;
      members.set(key, this.read(key));
    }
    return members;
  }

  private readItems(key: string): Value[] {
    const items: Value[] = [];
    while (!this.ends()) items.push(this.read(key));
    return items;
  }
}

/** An integer past 2^53 may have lost digits before it got here. */
export function isUnsafe(number: number): boolean {
  return Number.isInteger(number) && !Number.isSafeInteger(number);
}

function record(tokens: Token[], item: unknown, key: string, depth: number): void {
  if (typeof item === 'object' && item !== null) recordObject(tokens, item, key, depth + 1);
  else if (typeof item === 'function' || typeof item === 'symbol')
    throw new JsonError(`it holds a ${typeof item}`, key);
  else tokens.push((item ?? null) as Token);
}

function recordObject(tokens: Token[], object: object, key: string, depth: number): void {
  if (depth > MAX_DEPTH) throw new JsonError(`it holds itself, or is nested more than ${MAX_DEPTH} levels deep`, key);
  if (object instanceof Uint8Array) return void tokens.push(object);
  if (object instanceof Promise) {
    object.catch(() => {});
    throw new JsonError('it holds a promise', key);
  }
  if (object instanceof Date && Number.isNaN(object.getTime())) throw new JsonError('it holds an invalid Date', key);
  const members = object as Record<PropertyKey, unknown>;
  if (typeof members.toJSON === 'function') return record(tokens, members.toJSON(), key, depth);

  if (object instanceof Map) {
    tokens.push(OBJECT);
    for (const [name, member] of object) recordMember(tokens, String(name), member, depth);
  } else if (members[Symbol.iterator] !== undefined) {
    tokens.push(ARRAY);
    for (const item of object as Iterable<unknown>) record(tokens, item, key, depth);
  } else {
    tokens.push(OBJECT);
    // The engine recognises this very form, and then looks nothing up.
    for (const name in members) {
      if (Object.prototype.hasOwnProperty.call(members, name)) recordMember(tokens, name, members[name], depth);
    }
  }
  tokens.push(END);
}

function recordMember(tokens: Token[], name: string, member: unknown, depth: number): void {
  if (member === undefined) return;
  tokens.push(name);
  if (typeof member === 'string') tokens.push(member);
  else record(tokens, member, name, depth);
}
