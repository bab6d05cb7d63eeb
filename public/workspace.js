// GraphiQL itself. Each sign-in mounts a new one, so no result outlives the account that it was for.
import { isSignedOut, post } from './api.js';
import { findSample, variablesFor } from './sample.js';
import { isSubscription, subscriber } from './subscribe.js';

const { GraphiQL, React, ReactDOM } = window;
const container = document.getElementById('workspace');
const examples = JSON.parse(container.dataset.examples);

// GraphiQL's dialogs look here for the nonce of the style element that they add.
window.__webpack_nonce__ = document.querySelector('link[nonce]').nonce;

// Queries, variables and history can hold clinical data, so only the look of the page is stored.
const isLayout = (key) => /^graphiql:(theme|\w+Flex)$/.test(key);
const storage = {
  getItem: (key) => (isLayout(key) ? localStorage.getItem(key) : null),
  setItem: (key, value) => isLayout(key) && localStorage.setItem(key, value),
  removeItem: (key) => localStorage.removeItem(key),
  clear: () => Object.keys(localStorage).filter(isLayout).forEach(storage.removeItem),
  length: 0,
};

let root;
let subscriptions;
/** What carries over to the next sign-in: the tabs, and the sample that filled their variables. */
let work;

const variablesText = (query, sample) => {
  const variables = variablesFor(query, sample);
  return variables ? JSON.stringify(variables, null, 2) : '';
};

/** Variables that the user has not edited are filled anew. */
function tabsFor(sample) {
  if (!work) return examples.map((query) => ({ query, variables: variablesText(query, sample) }));
  return work.tabs.map(({ query, variables }) => ({
    query,
    variables: variables === variablesText(query, work.sample) ? variablesText(query, sample) : variables,
  }));
}

/** GraphiQL has no settings for wrapping lines, or for the tab to start on. */
function EditorSetup({ tabIndex }) {
  const { changeTab, queryEditor, variableEditor, responseEditor } = GraphiQL.React.useEditorContext();
  const ready = Boolean(queryEditor && variableEditor && responseEditor);
  React.useEffect(() => {
    if (!ready) return;
    for (const editor of [queryEditor, variableEditor]) editor.setOption('lineWrapping', true);
    changeTab(tabIndex);
  }, [ready]);
  return null;
}

export async function openWorkspace({ username, token, demo, onExpiry }) {
  const sample = await findSample((query) => post({ query }, token), { demo, previous: work?.sample });
  const current = { sample, tabs: tabsFor(sample), activeTabIndex: work?.activeTabIndex ?? 0 };
  const mounted = ReactDOM.createRoot(container);
  const own = subscriber(token);
  [work, root, subscriptions] = [current, mounted, own];

  function checked(result) {
    if (root === mounted && isSignedOut(result)) onExpiry();
    return result;
  }

  const fetcher = (body, { documentAST } = {}) =>
    isSubscription(body, documentAST)
      ? own.observe(body, checked)
      : post(body, token).then(checked, ({ message }) => ({ errors: [{ message }] }));

  const element = React.createElement;
  mounted.render(
    element(
      GraphiQL,
      {
        fetcher,
        storage,
        defaultTabs: current.tabs,
        defaultQuery: '',
        defaultEditorToolsVisibility: 'variables',
        // An Authorization header typed there would make the name in the bar untrue.
        isHeadersEditorEnabled: false,
        shouldPersistHeaders: false,
        onTabChange({ tabs, activeTabIndex }) {
          current.tabs = tabs.map(({ query, variables }) => ({ query, variables }));
          current.activeTabIndex = activeTabIndex;
        },
      },
      element(GraphiQL.Footer, null, 'Answers for ', element('strong', null, username)),
      element(EditorSetup, { tabIndex: current.activeTabIndex }),
    ),
  );
}

export function closeWorkspace() {
  root?.unmount();
  subscriptions?.close();
  [root, subscriptions] = [];
}

export function forgetWork() {
  work = undefined;
}
