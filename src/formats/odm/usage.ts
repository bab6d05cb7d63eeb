import { getOrCreate } from '../../util/maps.js';
import { positionOf, type Position } from '../xml/element.js';
import type { Occurrence, Scope, SubjectData } from './subjects.js';

/** How the data use one event, form, group or item. `inner` holds its children, by OID. */
export interface Use extends Position {
  count: number;
  /** Whether the data have a second or later occurrence. */
  repeats: boolean;
  inner: Map<string, Use>;
}

const scopeKey = ({ file, studyOid, versionOid }: Scope): string =>
  JSON.stringify([file, studyOid, versionOid]);

function note(
  usages: Map<string, Use>,
  data: Position & Pick<Occurrence, 'oid'>,
  repeatKey = '',
): Map<string, Use> {
  const usage = getOrCreate(usages, data.oid, (): Use => ({
    ...positionOf(data),
    count: 0,
    repeats: false,
    inner: new Map(),
  }));
  usage.count++;
  usage.repeats ||= Number(repeatKey) > 1;
  return usage.inner;
}

/**
 * Records which events, forms and items have data, so that the design can cover every value before the first is stored.
 */
export class Usage {
  readonly scopes = new Map<string, { scope: Scope; events: Map<string, Use> }>();

  /** Records a subject's data. Returns the scope object that all subjects with these OIDs in this file share. */
  add(subject: SubjectData): Scope {
    const { scope, events } = getOrCreate(this.scopes, scopeKey(subject.scope), () => ({
      scope: subject.scope,
      events: new Map<string, Use>(),
    }));
    for (const event of subject.events) {
      const forms = note(events, event);
      for (const form of event.forms) {
        const groups = note(forms, form, form.repeatKey);
        for (const group of form.groups) {
          for (const item of group.items) if (item.value) note(note(groups, group), item, group.repeatKey);
        }
      }
    }
    return scope;
  }
}
