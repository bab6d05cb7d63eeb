import { mergeObjects } from '../../util/extended.js';
import type { CasebookPath } from '../expressions/syntax.js';
import { linkDesign, type Link, type Links } from './links.js';
import { compileLogic, type Logic } from './logic.js';
import type {
  EventDesign,
  FormDesign,
  GroupDesign,
  ItemDesign,
  Placement,
  StudyDesign,
  VersionDesign,
} from './model.js';
import { CONTACT, facesParticipant, formTags } from './tags.js';

export interface PlacedItem extends ItemDesign {
  group: GroupDesign;
  /**
   * The form's tag, then the item's own and those of every item that its logic reads, at any remove. The first does
   * not bind a participant, so on their forms it stands again if it is among the others too.
   */
  accessTags: readonly string[];
  /** The items that each of its paths into the casebook can select. */
  paths: ReadonlyMap<CasebookPath, readonly Link[]>;
}

export interface PlacedVersion extends VersionDesign {
  items: ReadonlyMap<string, PlacedItem>;
  logic: Logic;
}

export interface PlacedForm extends Placement {
  design: FormDesign;
  position: number;
  accessTags: readonly string[];
  versions: ReadonlyMap<string, PlacedVersion>;
  /** The items of every version. */
  items: ReadonlyMap<string, PlacedItem>;
}

export interface PlacedEvent extends Omit<EventDesign, 'forms'> {
  position: number;
  forms: ReadonlyMap<string, PlacedForm>;
}

/** A published design, indexed by OID. */
export interface Design {
  source: StudyDesign;
  events: ReadonlyMap<string, PlacedEvent>;
  /** The OIDs of the forms that a calculation reads across forms. */
  readForms: ReadonlySet<string>;
  /** Whether any calculation reads outside its form. */
  crossForm: boolean;
}

const byOid = <T extends { oid: string }>(list: T[]): Map<string, T> =>
  new Map(list.map((each) => [each.oid, each]));

/** Publishing never drops what stored data refers to, so a miss here is a fault of ours. */
export function getOrThrow<T>(definitions: ReadonlyMap<string, T>, oid: string): T {
  const definition = definitions.get(oid);
  if (definition === undefined) throw new Error(`The design does not define ${oid}.`);
  return definition;
}

function placeForm(
  placement: Placement,
  design: FormDesign,
  position: number,
  links: ReadonlyMap<string, Link>,
  logics: Links['logic'],
): PlacedForm {
  const accessTags = formTags(placement);
  const place = (group: GroupDesign): PlacedItem[] =>
    group.items.map((item) => {
      const { tags, blinding, paths } = getOrThrow(links, item.oid);
      const again =
        facesParticipant(placement) && placement.tag && blinding.has(placement.tag) ? accessTags : [];
      const all = [...tags, ...again];
      // The form's own list where there is no other tag, so that one decision serves all such items.
      const own = all.length === 1 && all[0] === accessTags[0] ? accessTags : all;
      return mergeObjects(item, { group, contact: tags.has(CONTACT), accessTags: own, paths });
    });
  const versions = design.versions.map((version) =>
    mergeObjects(version, {
      items: byOid(version.groups.flatMap(place)),
      logic: logics.get(version) ?? compileLogic(version.groups),
    }),
  );
  const items = byOid(versions.toReversed().flatMap((version) => [...version.items.values()]));
  return mergeObjects(placement, { design, position, accessTags, versions: byOid(versions), items });
}

export function indexDesign(source: StudyDesign): Design {
  const forms = byOid(source.forms);
  const { placed, all, logic } = linkDesign(source);
  const events = source.events.map((event, position) =>
    mergeObjects(event, {
      position,
      forms: new Map(
        event.forms.map((placement, index) => [
          placement.formOid,
          placeForm(
            placement,
            getOrThrow(forms, placement.formOid),
            index,
            getOrThrow(getOrThrow(placed, event.oid), placement.formOid),
            logic,
          ),
        ]),
      ),
    }),
  );
  const read = all.flatMap(({ paths }) => [...paths.values()]);
  const readForms = new Set(read.flat().map(({ form }) => form.oid));
  return { source, events: byOid(events), readForms, crossForm: read.length > 0 };
}
