import { ArgsType, Int } from 'type-graphql';
import { MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import { DEFAULT_SEARCH_LIMIT, MAX_SEARCH_LENGTH } from '../../loaders/review/meddra.js';
import { Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';
import { DesignInput } from '../studies/design-inputs.js';

@ObjectType(
  'A MedDRA lowest level term with its primary hierarchy. Whoever may read the record that refers to it may read it.',
)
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
    `The words to search for, which may be misspelt, or a term's code. At most ${MAX_SEARCH_LENGTH} characters.`,
  )
  text!: string;

  @Optional(
    () => Int,
    `The number of terms to return: ${DEFAULT_SEARCH_LIMIT} by default, and at most ${MAX_PAGE_SIZE}.`,
  )
  first?: number | null;
}

@ObjectType('A version of MedDRA that the operator has loaded.')
export class MeddraVersion {
  @Field(() => String, {
    guard: 'DESIGN_VIEW',
    description: 'The name of the version, such as "27.1" or "27.1-French".',
  })
  version!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The language of the version's terms." })
  language!: string;

  @Field(() => Int, { guard: 'DESIGN_VIEW', description: 'The number of lowest level terms in the version.' })
  termCount!: number;
}

@ObjectType('A text item that is coded, in every event that has its form.')
class DesignedVerbatim {
  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The form's OID." })
  formOid!: string;

  @Field(() => String, { guard: 'DESIGN_VIEW', description: "The item's OID." })
  itemOid!: string;
}

@ObjectType('The items that a design codes, and the MedDRA version that it uses.')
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

@InputType('The items to code, and the MedDRA version to use.')
export class DesignCodingSetInput extends DesignInput {
  @Optional(() => String, 'A MedDRA version that is loaded. If omitted, the version does not change.')
  meddraVersion?: string | null;

  @Required(
    () => [VerbatimInput],
    'The complete list of items to code. An empty list turns coding off for the design.',
  )
  verbatims!: VerbatimInput[];
}
