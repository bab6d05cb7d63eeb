import { ArgsType, Int } from 'type-graphql';
import { MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import { DEFAULT_MATCHES, MAX_SEARCH_LENGTH } from '../../loaders/review/meddra.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DesignInput } from '../studies/design-inputs.js';

@ObjectType('A lowest level term with its primary hierarchy. It is visible with the record that names it.')
export class MeddraTerm {
  @Field(() => String, { guard: 'SIGNED_IN', description: 'The version of the dictionary.' })
  version!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The code of the lowest level term.' })
  lltCode!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the lowest level term.' })
  lltName!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The code of the preferred term.' })
  ptCode!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the preferred term.' })
  ptName!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The code of the high level term.' })
  hltCode!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the high level term.' })
  hltName!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The code of the high level group term.' })
  hlgtCode!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the high level group term.' })
  hlgtName!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The code of the system organ class.' })
  socCode!: string;

  @Field(() => String, { guard: 'SIGNED_IN', description: 'The name of the system organ class.' })
  socName!: string;
}

@ArgsType()
export class MeddraSearchArgs {
  @Required(
    () => String,
    `Words, which may be misspelt, or a term's code. At most ${MAX_SEARCH_LENGTH} characters.`,
  )
  text!: string;

  @Optional(() => Int, `How many terms: ${DEFAULT_MATCHES} if left out, and at most ${MAX_PAGE_SIZE}.`)
  first?: number | null;
}

@ObjectType('A version of MedDRA that the operator has loaded.')
export class MeddraVersion {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: 'Such as "27.1", or "27.1-French".' })
  version!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: 'The language of its terms.' })
  language!: string;

  @Field(() => Int, { guard: 'DESIGN_VIEW', description: 'The number of its lowest level terms.' })
  termCount!: number;
}

@ObjectType('A text item that is coded, in every event that has its form.')
class DesignedVerbatim {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The form's OID." })
  formOid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The item's OID." })
  itemOid!: string;
}

@ObjectType('What a design codes, and with which dictionary.')
export class DesignedCoding {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: 'The version of the dictionary.' })
  meddraVersion!: string;

  @Field(() => [DesignedVerbatim], { guard: 'DESIGN_VIEW', description: 'The items that are coded.' })
  verbatims!: DesignedVerbatim[];
}

@InputType('A text item to code. It cannot be a contact item.')
class VerbatimInput {
  @Required(() => String, "The form's OID.")
  formOid!: string;

  @Required(() => String, "The item's OID.")
  itemOid!: string;
}

@InputType('What to code, and with which dictionary.')
export class DesignCodingSetInput extends DesignInput {
  @Optional(() => String, 'A version that is loaded. If left out, it stays.')
  meddraVersion?: string | null;

  @Required(() => [VerbatimInput], 'All the items that are coded. With none, the design codes nothing.')
  verbatims!: VerbatimInput[];
}
