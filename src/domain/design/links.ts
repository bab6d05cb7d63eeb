// What each item reads, over all its versions and across forms.
import type { CasebookPath } from '../expressions/syntax.js';
import { inheritTags } from './graph.js';
import { compileLogic, type Logic } from './logic.js';
import type { EventDesign, FormDesign, ItemDesign, Placement, StudyDesign, VersionDesign } from './model.js';
import { facesParticipant, formTags, ownTags } from './tags.js';
import { itemsIn } from './working.js';

/** An item of a form in one event. */
export interface Link {
  event: EventDesign;
  form: FormDesign;
  item: ItemDesign;
  /** The form's, its own in any version, and those of all that it reads. */
  tags: Set<string>;
  /** The same, without the tags of participant-facing forms, which are for staff alone. */
  blinding: Set<string>;
  inputs: Link[];
  /** Each of its paths into the casebook, with the items that the path can select. */
  paths: Map<CasebookPath, Link[]>;
}

export interface Links {
  /** By event, form and item OID. */
  placed: Map<string, Map<string, Map<string, Link>>>;
  all: Link[];
  logic: Map<VersionDesign, Logic>;
}

export const isNamed = ({ oid, name }: { oid: string; name: string }, wanted: string | undefined): boolean =>
  wanted === undefined || wanted === oid || wanted === name;

function placeItems(event: EventDesign, form: FormDesign, placement: Placement): Map<string, Link> {
  const tags = formTags(placement);
  const links = new Map<string, Link>();
  // An item that is blinded in one version must not show through another.
  for (const item of form.versions.flatMap(itemsIn)) {
    const link: Link = links.get(item.oid) ?? {
      event,
      form,
      item,
      tags: new Set(tags),
      blinding: new Set(facesParticipant(placement) ? [] : tags),
      inputs: [],
      paths: new Map(),
    };
    for (const tag of ownTags(item)) {
      link.tags.add(tag);
      link.blinding.add(tag);
    }
    links.set(item.oid, link);
  }
  return links;
}

function selectedBy(path: CasebookPath, reader: Link, all: Link[]): Link[] {
  if (path.target !== 'value') return [];
  return all.filter(
    ({ event, form, item }) =>
      isNamed(item, path.item) &&
      isNamed(form, path.form) &&
      isNamed(event, path.event) &&
      (!path.currentEvent || event === reader.event),
  );
}

export function linkDesign({ events, forms }: StudyDesign): Links {
  const logic = new Map(
    forms.flatMap(({ versions }) => versions.map((each) => [each, compileLogic(each.groups)])),
  );
  const formsByOid = new Map(forms.map((form) => [form.oid, form]));
  const placed: Links['placed'] = new Map();
  for (const event of events) {
    const inEvent = event.forms.flatMap((placement) => {
      const form = formsByOid.get(placement.formOid);
      return form ? [[form.oid, placeItems(event, form, placement)] as const] : [];
    });
    placed.set(event.oid, new Map(inEvent));
  }
  const placements = [...placed.values()].flatMap((inEvent) => [...inEvent.values()]);
  const all = placements.flatMap((links) => [...links.values()]);
  for (const links of placements) {
    for (const link of links.values()) {
      for (const item of link.form.versions.flatMap(
        (each) => logic.get(each)?.items.get(link.item.oid) ?? [],
      )) {
        for (const path of item.paths) link.paths.set(path, selectedBy(path, link, all));
        link.inputs.push(...item.inputs.flatMap((oid) => links.get(oid) ?? []));
      }
    }
  }
  const reads = ({ inputs, paths }: Link): Link[] => [...inputs, ...[...paths.values()].flat()];
  inheritTags(all, reads, ({ tags }) => tags);
  inheritTags(all, reads, ({ blinding }) => blinding);
  return { placed, all, logic };
}
