import { useEffect } from 'react';
import { useBeforeUnload, useBlocker } from 'react-router';

export function useLeaveWarning(unsaved: boolean) {
  const blocker = useBlocker(unsaved);
  useEffect(() => {
    if (blocker.state !== 'blocked') return;
    if (confirm('Leave this form without saving your changes?')) blocker.proceed();
    else blocker.reset();
  }, [blocker]);
  useBeforeUnload((event) => {
    if (unsaved) event.preventDefault();
  });
}
