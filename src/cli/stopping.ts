export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const LOOK_MS = 250;
/** An npm script, or what npx runs, that is this command alone and puts nothing in the background. */
export const OWN_SCRIPT = /^(node (\S*[/\\])?)?['"]?trialgate(\.js)?['"]?( ([^&;\n]|(?<=>)&)*)?$/;

const firstParent = process.ppid;

/**
 * npm hands a signal to the shell that runs its script, and some shells then end without passing it on. A shell that
 * waits for this command ends in no other way, so its going counts as the signal.
 */
function whenShellEnds(stop: () => void): void {
  if (!OWN_SCRIPT.test(process.env.npm_lifecycle_script ?? '')) return;
  setInterval(() => {
    if (process.ppid !== firstParent) stop();
  }, LOOK_MS).unref();
}

/** The handlers stay, because npm and a terminal can each send the same signal. */
export const stopRequest = (): Promise<void> =>
  new Promise((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
    whenShellEnds(stop);
  });
