import { ID, Int } from 'type-graphql';
import { SITE_STATUSES, type SiteStatus } from '../../entities/enums.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const Status = defineEnum(
  'SiteStatus',
  "The stricter of a site's status and its environment's applies.",
  SITE_STATUSES,
);

/** A site's staff see it, and so do those who set the study up. */
export const SITE_DETAILS: Guard = { action: ['SITE_VIEW_DETAILS', 'SITE_LIST'] };

@ObjectType('A place where participants are seen.', { implements: Node })
export class Site {
  @Field(() => String, {
    guard: SITE_DETAILS,
    description: "The site's code, in participant IDs and ODM files.",
  })
  oid!: string;

  @Field(() => String, { guard: SITE_DETAILS, description: "The site's name." })
  name!: string;

  @Field(() => Status, { guard: SITE_DETAILS, description: 'What the site permits.' })
  status!: SiteStatus;

  @Field(() => Boolean, {
    guard: SITE_DETAILS,
    description: 'A removed site can be read, but its data take no changes.',
  })
  removed!: boolean;

  @Field(() => Int, {
    guard: SITE_DETAILS,
    nullable: true,
    description: 'How many participants it plans for. This is no cap.',
  })
  expectedEnrolment!: number | null;

  @Field(() => String, {
    guard: SITE_DETAILS,
    nullable: true,
    description: 'An IANA time zone, such as Europe/Berlin.',
  })
  timeZone!: string | null;

  @Field(() => String, { guard: SITE_DETAILS, nullable: true, description: 'The city.' })
  city!: string | null;

  @Field(() => String, { guard: SITE_DETAILS, nullable: true, description: 'The state or province.' })
  region!: string | null;

  @Field(() => String, { guard: SITE_DETAILS, nullable: true, description: 'The postal code.' })
  postalCode!: string | null;

  @Field(() => String, { guard: SITE_DETAILS, nullable: true, description: 'The country.' })
  country!: string | null;
}

@ObjectType('The result of a change to a site.')
export class SitePayload extends Payload {
  @Field(() => Site, { guard: 'SIGNED_IN', nullable: true, description: 'The site, after the change.' })
  site!: object | null;
}

@InputType('A new status for a site.')
export class SiteStatusChangeInput {
  @Required(() => ID, 'The site.')
  siteId!: string;

  @Required(() => Status, 'Every change can be undone.')
  status!: SiteStatus;

  @Optional(() => String, 'Why. It goes into the audit trail.')
  reason?: string | null;
}

@InputType('Shared fields.')
class SiteDetailsInput {
  @Optional(() => Int, 'How many participants it plans for.')
  expectedEnrolment?: number | null;

  @Optional(() => String, 'An IANA time zone, such as Europe/Berlin.')
  timeZone?: string | null;

  @Optional(() => String, 'The city.')
  city?: string | null;

  @Optional(() => String, 'The state or province.')
  region?: string | null;

  @Optional(() => String, 'The postal code.')
  postalCode?: string | null;

  @Optional(() => String, 'The country.')
  country?: string | null;
}

@InputType('A new site.')
export class SiteAddInput extends SiteDetailsInput {
  @Required(() => ID, 'Each environment has its own sites.')
  environmentId!: string;

  @Required(() => String, "The site's code, unique in the environment. It never changes.")
  oid!: string;

  @Required(() => String, "The site's name.")
  name!: string;
}

@InputType('A detail that is left out stays. Null clears it.')
export class SiteUpdateInput extends SiteDetailsInput {
  @Required(() => ID, 'The site.')
  siteId!: string;

  @Optional(() => String, "The site's name.")
  name?: string | null;
}

@InputType('A site to remove or restore.')
export class SiteRemovalInput {
  @Required(() => ID, 'The site.')
  siteId!: string;

  @Required(() => String, 'Why. It goes into the audit trail.')
  reason!: string;
}
