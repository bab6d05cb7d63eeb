import { studyIds, userIdOf } from './team.js';

/** Replaces a demo account's role with a study manager role that holds these tags, and returns its client. */
export async function managerHolding(trial, tags, username = 'study-data-specialist') {
  const admin = trial.as('admin');
  const { studyId, environmentId } = await studyIds(trial);
  const { role } = await admin.must(
    'roleCreate',
    {
      studyId,
      name: `Manager with ${tags.join(' and ')}`,
      base: 'study-data-manager',
      manageStudy: true,
      tagLevels: tags.map((tag) => ({ tag, level: 'EDIT' })),
    },
    'role { id }',
  );
  await admin.must('userRoleSet', {
    environmentId,
    userId: await userIdOf(trial, username),
    roleId: role.id,
  });
  return trial.as(username);
}
