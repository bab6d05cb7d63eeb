import { ID, Int } from 'type-graphql';
import { SITE_STATUSES, type SiteStatus } from '../../entities/enums.js';
import type { Guard } from '../../permissions/shield/guard.js';
import { Node, Payload } from '../core/common.js';
import { defineEnum, Field, InputType, ObjectType, Optional, Required } from '../core/decorators.js';

const SiteStatusEnum = defineEnum(
  'SiteStatus',
  "A site's status. If its environment's status is stricter, that one applies.",
  SITE_STATUSES,
);

/** A site's details are visible to its staff, and to those who set up the study. */
export const SITE_DETAILS_GUARD: Guard = { action: ['SITE_VIEW_DETAILS', 'SITE_LIST'] };

@ObjectType('A place where participants are seen.', { implements: Node })
export class Site {
  @Field(() => String, {
    guard: SITE_DETAILS_GUARD,
    description: "The site's code, which is used in participant IDs and ODM files.",
  })
  oid!: string;

  @Field(() => String, { guard: SITE_DETAILS_GUARD, description: "The site's name." })
  name!: string;

  @Field(() => SiteStatusEnum, {
    guard: SITE_DETAILS_GUARD,
    description: "The site's status, which determines what can be changed there.",
  })
  status!: SiteStatus;

  @Field(() => Boolean, {
    guard: SITE_DETAILS_GUARD,
    description: 'Whether the site is removed, which makes its data read-only.',
  })
  removed!: boolean;

  @Field(() => Int, {
    guard: SITE_DETAILS_GUARD,
    nullable: true,
    description: 'The number of participants that the site expects to enrol. It is not a limit.',
  })
  expectedEnrolment!: number | null;

  @Field(() => String, {
    guard: SITE_DETAILS_GUARD,
    nullable: true,
    description: "The site's IANA time zone, such as Europe/Berlin.",
  })
  timeZone!: string | null;

  @Field(() => String, { guard: SITE_DETAILS_GUARD, nullable: true, description: 'The city.' })
  city!: string | null;

  @Field(() => String, { guard: SITE_DETAILS_GUARD, nullable: true, description: 'The state or province.' })
  region!: string | null;

  @Field(() => String, { guard: SITE_DETAILS_GUARD, nullable: true, description: 'The postal code.' })
  postalCode!: string | null;

  @Field(() => String, { guard: SITE_DETAILS_GUARD, nullable: true, description: 'The country.' })
  country!: string | null;
}

@ObjectType('The result of a change to a site.')
export class SitePayload extends Payload {
  @Field(() => Site, { guard: 'SIGNED_IN', nullable: true, description: 'The site, after the change.' })
  site!: object | null;
}

@InputType('A new status for a site.')
export class SiteStatusChangeInput {
  @Required(() => ID, 'The ID of the site.')
  siteId!: string;

  @Required(() => SiteStatusEnum, 'The new status. Every status change can be undone.')
  status!: SiteStatus;

  @Optional(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason?: string | null;
}

@InputType('The optional details of a site.')
class SiteDetailsInput {
  @Optional(() => Int, 'The number of participants that the site expects to enrol. It is not a limit.')
  expectedEnrolment?: number | null;

  @Optional(() => String, "The site's IANA time zone, such as Europe/Berlin.")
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
  @Required(() => ID, 'The ID of the environment. Each environment has its own sites.')
  environmentId!: string;

  @Required(() => String, "The site's code, unique in the environment. It never changes.")
  oid!: string;

  @Required(() => String, "The site's name.")
  name!: string;
}

@InputType('Changes to a site. An omitted field keeps its value, and null clears a detail.')
export class SiteUpdateInput extends SiteDetailsInput {
  @Required(() => ID, 'The ID of the site.')
  siteId!: string;

  @Optional(() => String, "The site's name.")
  name?: string | null;
}

@InputType('A site to remove or restore.')
export class SiteRemovalInput {
  @Required(() => ID, 'The ID of the site.')
  siteId!: string;

  @Required(() => String, 'The reason for the change, which is recorded in the audit trail.')
  reason!: string;
}
