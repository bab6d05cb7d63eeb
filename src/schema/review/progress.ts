import { Int } from 'type-graphql';
import { Field, ObjectType } from '../core/decorators.js';

@ObjectType('How many records have one status.')
export class StatusCount {
  @Field(() => String, { guard: 'PROGRESS_VIEW', description: "A value of the record's status enum." })
  status!: string;

  @Field(() => Int, { guard: 'PROGRESS_VIEW', description: 'How many have it.' })
  count!: number;
}

@ObjectType("How far a study or site has come, within the caller's scope.")
export class Progress {
  @Field(() => Int, { guard: 'PROGRESS_VIEW', description: 'The participants who are not removed.' })
  enrolled!: number;

  @Field(() => Int, {
    guard: 'PROGRESS_VIEW',
    nullable: true,
    description: 'The sum of what the sites plan for.',
  })
  expectedEnrolment!: number | null;

  @Field(() => [StatusCount], { guard: 'PROGRESS_VIEW', description: 'By ParticipantStatus.' })
  participants!: StatusCount[];

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description: 'By EventStatus, without removed ones.',
  })
  events!: StatusCount[];

  @Field(() => [StatusCount], { guard: 'PROGRESS_VIEW', description: 'By FormStatus, without removed ones.' })
  forms!: StatusCount[];

  @Field(() => [StatusCount], {
    guard: 'PROGRESS_VIEW',
    description: 'By DataQueryStatus, of those that the caller may read.',
  })
  dataQueries!: StatusCount[];
}
