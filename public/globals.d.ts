// Types for the libraries that the GraphiQL page loads with script tags, which makes them properties of `window`.
// React ships no types, so the few functions in use are declared here, as are the GraphiQL props that depend on them.
import type { EditorContextType, TabsState } from '@graphiql/react';
import type { FetcherOpts, Storage as GraphiQLStorage } from '@graphiql/toolkit';
import type { GraphiQLInterfaceProps } from 'graphiql';
import type { createClient, SubscribePayload } from 'graphql-ws/client';
import type { GraphQLResponse } from './api.js';
import type { ResponseObservable } from './subscribe.js';
import type { Tab } from './workspace.js';

interface ReactElement {
  type: unknown;
  props: unknown;
}

type Component<Props> = (props: Props) => ReactElement | null;

export interface ReactRoot {
  render(element: ReactElement): void;
  unmount(): void;
}

export type Fetcher = (
  request: SubscribePayload,
  options?: FetcherOpts,
) => Promise<GraphQLResponse> | ResponseObservable;

interface GraphiQLProps extends Pick<
  GraphiQLInterfaceProps,
  'defaultEditorToolsVisibility' | 'isHeadersEditorEnabled'
> {
  fetcher: Fetcher;
  storage: GraphiQLStorage;
  defaultTabs: Tab[];
  defaultQuery: string;
  shouldPersistHeaders: boolean;
  onTabChange: (state: TabsState) => void;
}

declare global {
  interface Window {
    React: {
      createElement: <Props>(
        type: Component<Props> | keyof HTMLElementTagNameMap,
        props: NoInfer<Props>,
        ...children: (ReactElement | string)[]
      ) => ReactElement;
      useEffect: (effect: () => void, dependencies: readonly unknown[]) => void;
    };
    ReactDOM: { createRoot: (container: Element) => ReactRoot };
    GraphiQL: Component<GraphiQLProps> & {
      Footer: Component<null>;
      /** The hook returns null only outside the GraphiQL component. */
      React: { useEditorContext: () => EditorContextType };
    };
    graphqlWs: { createClient: typeof createClient };
    __webpack_nonce__: string | undefined;
  }
}
