import type { FilePartEntity, ItemPlacement } from '../../entities/files.js';
import type { SearchScope } from '../../entities/sealed-reads.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Action } from '../../permissions/actions.js';

interface ContentPart {
  action: Action;
  participantIds: Set<string>;
  placements: Map<string, ItemPlacement>;
}

/**
 * Records which participants and items a file contains. Each download is authorized against this, so the code that
 * generates a file must record everything that it writes.
 */
export class FileContents {
  /**
   * Set this if values determine which rows the file has, so that the record of a download does not reveal the rows.
   */
  search: SearchScope | null = null;
  private readonly parts = new Map<string, ContentPart>();

  /**
   * Records content that requires `action`. A null participant means design data, and a null placement untagged data.
   */
  record(
    action: Action,
    participant: Pick<ParticipantRecord, 'id' | 'siteId'> | null,
    placement: ItemPlacement | null = null,
  ): void {
    // A user can hold different roles at two sites, so each site's data is recorded separately.
    const key = JSON.stringify([action, participant && [participant.siteId], placement === null]);
    const part = this.parts.get(key) ?? { action, participantIds: new Set(), placements: new Map() };
    this.parts.set(key, part);
    if (participant) part.participantIds.add(participant.id);
    if (placement) part.placements.set(placement.join('\0'), placement);
  }

  /** Records every placement for every participant. The participants must all be at one site. */
  recordEach(
    action: Action,
    participants: Pick<ParticipantRecord, 'id' | 'siteId'>[],
    placements: ItemPlacement[],
  ): void {
    const [firstParticipant] = participants;
    const [firstPlacement] = placements;
    if (!firstParticipant || !firstPlacement) return;
    for (const participant of participants) this.record(action, participant, firstPlacement);
    for (const placement of placements) this.record(action, firstParticipant, placement);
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
