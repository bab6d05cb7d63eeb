import type { FilePartEntity, FilePlacement } from '../../entities/files.js';
import type { Search } from '../../entities/sealed-reads.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Action } from '../../permissions/actions.js';

interface Part {
  action: Action;
  participantIds: Set<string>;
  placements: Map<string, FilePlacement>;
}

/** Whose data, and which, went into a file. Each download is decided on this, so a maker notes all that it writes. */
export class FileContents {
  /** A maker sets this if values decide which rows the file has, so that a download's record does not tell which. */
  search: Search | null = null;
  private readonly parts = new Map<string, Part>();

  /** Something that needs `action`. Without a participant it is about the design; without a placement it is untagged. */
  note(
    action: Action,
    participant: Pick<ParticipantRecord, 'id' | 'siteId'> | null,
    placement: FilePlacement | null = null,
  ): void {
    // One user can hold different roles at two sites, so each site's data are noted apart.
    const key = JSON.stringify([action, participant && [participant.siteId], placement === null]);
    const part = this.parts.get(key) ?? { action, participantIds: new Set(), placements: new Map() };
    this.parts.set(key, part);
    if (participant) part.participantIds.add(participant.id);
    if (placement) part.placements.set(placement.join('\0'), placement);
  }

  /** Each of the placements, for each of one site's participants. */
  noteEach(
    action: Action,
    participants: Pick<ParticipantRecord, 'id' | 'siteId'>[],
    placements: FilePlacement[],
  ): void {
    const [[someone], [somewhere]] = [participants, placements];
    if (!someone || !somewhere) return;
    for (const participant of participants) this.note(action, participant, somewhere);
    for (const placement of placements) this.note(action, someone, placement);
  }

  rows(fileId: string): FilePartEntity[] {
    return [...this.parts.values()].map(({ action, participantIds, placements }, position) => ({
      fileId,
      position,
      action,
      participantIds: [...participantIds],
      placements: [...placements.values()],
    }));
  }
}
