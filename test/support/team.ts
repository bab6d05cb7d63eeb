import { createStudy } from '../../src/services/studies/create.js';
import { addSite } from '../../src/services/studies/sites.js';
import { inviteAndAccept } from './smtp.js';

/** Returns the IDs that user administration needs, for the study with this name or else the first study. */
export async function studyIds(trial, name = undefined) {
  const { viewer } = await trial
    .as('admin')
    .query('{ viewer { environments { id kind sites { id } study { id name roles { id name } } } } }');
  const [production, test] = ['PRODUCTION', 'TEST'].map((wanted) =>
    viewer.environments.find(({ kind, study }) => kind === wanted && study.name === (name ?? study.name)),
  );
  return {
    studyId: production.study.id,
    environmentId: production.id,
    testId: test.id,
    siteIds: production.sites.map(({ id }) => id),
    roles: Object.fromEntries(production.study.roles.map((role) => [role.name, role.id])),
  };
}

/** Adds another study, with one site and no participants. */
export async function addStudy(trial, name) {
  await trial.asOperator(async (tx) => {
    const { PRODUCTION } = await createStudy(tx, {
      oid: name,
      name,
      protocol: name,
      description: '',
      modules: [],
    });
    await addSite(tx, PRODUCTION, { oid: 'S1', name: `${name} site` });
  });
  return studyIds(trial, name);
}

export const userIdOf = async (trial, username) =>
  `User_${(await trial.sql('SELECT id FROM users WHERE username = $1', [username]))[0].id}`;

export const addressOf = (username) => `${username}@example.org`;

/** Builds the input that invites `username` to a role in Production. A site role is given the first site. */
export const invitation = ({ environmentId, roles, siteIds }, username, role = 'site-crc') => ({
  username,
  email: addressOf(username),
  environmentId,
  roleId: roles[role],
  ...(role.startsWith('site-') && { siteIds: [siteIds[0]] }),
});

/** Invites and signs in a new member. */
export const join = (trial, smtp, study, username, role = 'site-crc') =>
  inviteAndAccept(trial.as('admin'), smtp, invitation(study, username, role));

/** The audit entries about a user or a role, oldest first, as "actor type field old>new". */
export async function auditOf(trial, id) {
  const rows = await trial.sql(
    'SELECT * FROM audit_entries WHERE subject_id = $1 ORDER BY at, stream, sequence',
    [id.split('_')[1]],
  );
  return rows.map((row) =>
    [
      row.actor_name,
      row.type,
      row.field?.replace(/^[0-9a-f-]{36}$/, 'site'),
      `${row.old_value ?? ''}>${row.new_value ?? ''}`,
    ]
      .filter(Boolean)
      .join(' '),
  );
}
