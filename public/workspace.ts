// Mounts GraphiQL. Each sign-in mounts a new instance, so one account's results are never shown to the next.
import type { TabsState } from '@graphiql/react';
import type { Storage as GraphiQLStorage } from '@graphiql/toolkit';
import { errorMessage, isUnauthenticated, post, type GraphQLResponse } from './api.js';
import { requireData, requireElement } from './dom.js';
import type { Fetcher, ReactRoot } from './globals.js';
import { findSample, variablesFor, type Sample } from './sample.js';
import { createSubscriptionClient, isSubscription, type SubscriptionClient } from './subscribe.js';

export type Tab = Pick<TabsState['tabs'][number], 'query' | 'variables'>;

/** The state that carries over to the next sign-in: the tabs, and the sample that filled their variables. */
interface SavedTabs {
  tabs: Tab[];
  activeTabIndex: number;
  sample: Sample;
}

interface WorkspaceOptions {
  username: string;
  token: string;
  demo: boolean;
  onSessionExpired: () => void;
}

const { GraphiQL, React, ReactDOM } = window;
const container = requireElement('#workspace', HTMLElement);
const examples = JSON.parse(requireData(container, 'examples')) as string[];

// GraphiQL's dialogs add a style element, and read its Content-Security-Policy nonce from this global.
window.__webpack_nonce__ = requireElement('link[nonce]', HTMLLinkElement).nonce;

// Queries, variables and history can contain clinical data, so only the theme and the pane sizes are stored.
const isLayoutKey = (key: string): boolean => /^graphiql:(theme|\w+Flex)$/.test(key);
const layoutStorage: GraphiQLStorage = {
  getItem: (key) => (isLayoutKey(key) ? localStorage.getItem(key) : null),
  setItem(key, value) {
    if (isLayoutKey(key)) localStorage.setItem(key, value);
  },
  removeItem(key) {
    localStorage.removeItem(key);
  },
  clear() {
    for (const key of Object.keys(localStorage).filter(isLayoutKey)) localStorage.removeItem(key);
  },
  length: 0,
};

let mounted: { root: ReactRoot; subscriptions: SubscriptionClient } | undefined;
let saved: SavedTabs | undefined;

function variablesJson(query: string | null, sample: Sample): string {
  const variables = variablesFor(query ?? '', sample);
  return variables ? JSON.stringify(variables, null, 2) : '';
}

/** Returns the saved tabs, or else the examples. Variables that the user has not edited are filled from `sample`. */
function initialTabs(sample: Sample): Tab[] {
  if (!saved) return examples.map((query) => ({ query, variables: variablesJson(query, sample) }));
  const previous = saved.sample;
  return saved.tabs.map(({ query, variables }) => ({
    query,
    variables: variables === variablesJson(query, previous) ? variablesJson(query, sample) : variables,
  }));
}

/** Turns on line wrapping and selects the initial tab, because GraphiQL has no props for either. */
function EditorSetup({ tabIndex }: { tabIndex: number }): null {
  const context = GraphiQL.React.useEditorContext();
  const { queryEditor, variableEditor, responseEditor } = context;
  const ready = Boolean(queryEditor && variableEditor && responseEditor);
  React.useEffect(() => {
    if (!ready) return;
    for (const editor of [queryEditor, variableEditor]) editor?.setOption('lineWrapping', true);
    context.changeTab(tabIndex);
  }, [ready]);
  return null;
}

export async function openWorkspace({
  username,
  token,
  demo,
  onSessionExpired,
}: WorkspaceOptions): Promise<void> {
  const sample = await findSample((query) => post({ query }, token), { demo, previous: saved?.sample });
  const state: SavedTabs = { sample, tabs: initialTabs(sample), activeTabIndex: saved?.activeTabIndex ?? 0 };
  const root = ReactDOM.createRoot(container);
  const subscriptions = createSubscriptionClient(token);
  saved = state;
  mounted = { root, subscriptions };

  function detectExpiry(response: GraphQLResponse): GraphQLResponse {
    // A late response to a workspace that has been closed says nothing about the current session.
    if (mounted?.root === root && isUnauthenticated(response)) onSessionExpired();
    return response;
  }

  const fetcher: Fetcher = (request, { documentAST } = {}) =>
    isSubscription(request, documentAST)
      ? subscriptions.observe(request, detectExpiry)
      : post(request, token).then(detectExpiry, (error: unknown) => ({
          errors: [{ message: errorMessage(error) }],
        }));

  const { createElement } = React;
  root.render(
    createElement(
      GraphiQL,
      {
        fetcher,
        storage: layoutStorage,
        defaultTabs: state.tabs,
        defaultQuery: '',
        defaultEditorToolsVisibility: 'variables',
        // With their own Authorization header, a user could act as another account than the page shows.
        isHeadersEditorEnabled: false,
        shouldPersistHeaders: false,
        onTabChange({ tabs, activeTabIndex }) {
          state.tabs = tabs.map(({ query, variables }) => ({ query, variables }));
          state.activeTabIndex = activeTabIndex;
        },
      },
      createElement(GraphiQL.Footer, null, 'Answers for ', createElement('strong', null, username)),
      createElement(EditorSetup, { tabIndex: state.activeTabIndex }),
    ),
  );
}

export function closeWorkspace(): void {
  mounted?.root.unmount();
  mounted?.subscriptions.close();
  mounted = undefined;
}

/** Makes the next workspace open with the examples instead of the last user's tabs. */
export function discardTabs(): void {
  saved = undefined;
}
