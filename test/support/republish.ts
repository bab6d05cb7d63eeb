import { publishDesign } from '../../src/services/publishing/install.js';

/** Publishes an environment's design again as the operator, after `alter` has changed a copy of it. */
export const republish = (trial, environmentId, alter) =>
  trial.asOperator(async (tx) => {
    const environment = await tx.loaders.require('Environment', environmentId);
    const design = structuredClone((await tx.loaders.environments.design(environment)).source);
    alter(design);
    await publishDesign(tx, environment, design);
  });
