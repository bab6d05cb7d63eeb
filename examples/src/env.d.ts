interface ImportMetaEnv {
  /** The API's origin, if it is not the app's own. */
  readonly VITE_TRIALGATE_ORIGIN?: string;
}
