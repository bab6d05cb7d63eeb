export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const POLL_INTERVAL_MS = 250;
/** Matches an npm or npx script that runs only this command, and not in the background. */
export const FOREGROUND_SCRIPT_PATTERN =
  /^(node (\S*[/\\])?)?['"]?trialgate(\.js)?['"]?( ([^&;\n]|(?<=>)&)*)?$/;

const initialParentPid = process.ppid;

/**
 * npm sends a signal to the shell that runs its script, and some shells exit without forwarding it. A shell that is
 * waiting for this command has no other reason to exit, so its exit is treated as the signal.
 */
function onParentShellExit(stop: () => void): void {
  if (!FOREGROUND_SCRIPT_PATTERN.test(process.env.npm_lifecycle_script ?? '')) return;
  setInterval(() => {
    if (process.ppid !== initialParentPid) stop();
  }, POLL_INTERVAL_MS).unref();
}

/** Resolves on the first stop signal. The handlers stay, because npm and the terminal can both send the signal. */
export const waitForStopSignal = (): Promise<void> =>
  new Promise((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
    onParentShellExit(stop);
  });
