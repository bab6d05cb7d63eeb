import { Int } from 'type-graphql';
import { Field, ObjectType } from '../core/decorators.js';

@ObjectType('The number of records that have one status.')
export class StatusCount {
  @Field(() => String, { guard: 'PROGRESS_VIEW', description: "A value of the record's status enum." })
  status!: string;

  @Field(() => Int, { guard: 'PROGRESS_VIEW', description: 'The number of records with this status.' })
  count!: number;
}

@ObjectType("The progress of a study or site, counted within the caller's scope.")
export class Progress {
  @Field(() => Int, {
    guard: 'PROGRESS_VIEW',
    description: 'The number of participants, excluding removed ones.',
  })
  enrolled!: number;

  @Field(() => Int, {
    guard: 'PROGRESS_VIEW',
    nullable: true,
    description: 'The total expected enrolment of the sites. Null if no site has one.',
  })
  expectedEnrolment!: number | null;

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description: 'The number of participants in each ParticipantStatus.',
  })
  participants!: StatusCount[];

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description: 'The number of events in each EventStatus, excluding removed ones.',
  })
  events!: StatusCount[];

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description: 'The number of forms in each FormStatus, excluding removed ones.',
  })
  forms!: StatusCount[];

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description:
      'The number of queries in each DataQueryStatus, counting only those that the caller may read.',
  })
  dataQueries!: StatusCount[];
}
