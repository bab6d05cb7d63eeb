import { randomUUID } from 'node:crypto';
import type { Connection } from '../../database/database.js';
import { ActivityEntity } from '../../entities/audit.js';

export async function logActivity(
  { manager }: Connection,
  userId: string | null,
  type: ActivityEntity['type'],
  detail: string | null = null,
): Promise<void> {
  await manager.insert(ActivityEntity, {
    id: randomUUID(),
    at: () => 'clock_timestamp()',
    userId,
    type,
    detail,
  });
}
