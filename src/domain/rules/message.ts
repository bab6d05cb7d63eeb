import { RuleFault, type RuleAction } from './model.js';

/** The recipient who is the participant. */
export const PARTICIPANT = '${participant}';

const PLACEHOLDERS = ['study.name', 'event.name', 'participant.id', 'participant.firstname'] as const;
export type Placeholders = Record<(typeof PLACEHOLDERS)[number], string>;

const PLACEHOLDER = /\$\{([^{}]*)\}/g;

export function checkPlaceholders(text: string, recipients: RuleAction['recipients'] = []): void {
  for (const [whole, name] of text.matchAll(PLACEHOLDER)) {
    if (!PLACEHOLDERS.some((known) => known === name)) {
      const known = PLACEHOLDERS.map((each) => `\${${each}}`).join(', ');
      throw new RuleFault(`${whole} is not available. A mail can have ${known}.`);
    }
    if (name === 'participant.firstname' && recipients.some((each) => each !== PARTICIPANT))
      throw new RuleFault(`${whole} is contact data, so the mail can go to ${PARTICIPANT} alone.`);
  }
}

export const fillPlaceholders = (text: string, values: Placeholders): string =>
  text.replace(PLACEHOLDER, (_whole, name: keyof Placeholders) => values[name]);
