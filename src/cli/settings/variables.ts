import { OperatorError } from '../../errors.js';

const MIN_SECRET_LENGTH = 16;

/** Reads and validates environment variables. An error names the variable. An empty variable counts as unset. */
export class EnvReader {
  constructor(private readonly env: NodeJS.ProcessEnv) {}

  text(name: string): string | undefined {
    return this.env[name] || undefined;
  }

  /** Throws if the value is invalid. The message never quotes the value, which may contain a password. */
  validated(name: string, isValid: (text: string) => boolean, expected: string): string | undefined {
    const text = this.text(name);
    if (text !== undefined && !isValid(text)) throw new OperatorError(`${name} must be ${expected}.`);
    return text;
  }

  secret(name: string): string | undefined {
    const expected = `at least ${MIN_SECRET_LENGTH} characters`;
    return this.validated(name, (text) => text.length >= MIN_SECRET_LENGTH, expected);
  }

  isOn(name: string): boolean | undefined {
    const text = this.validated(name, (given) => /^(on|off)$/i.test(given), '"on" or "off"');
    return text === undefined ? undefined : text.toLowerCase() === 'on';
  }

  number(name: string, min: number, max: number): number | undefined {
    const isValid = (text: string): boolean =>
      /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max;
    const text = this.validated(name, isValid, `a whole number from ${min} to ${max}`);
    return text === undefined ? undefined : Number(text);
  }

  list<T>(name: string, read: (text: string) => T | undefined, expected: string): T[] | undefined {
    return this.text(name)
      ?.split(',')
      .map((part) => {
        const value = read(part.trim());
        if (value !== undefined) return value;
        throw new OperatorError(
          `${name} must be ${expected}, separated by commas. "${part.trim()}" is not one.`,
        );
      });
  }
}
