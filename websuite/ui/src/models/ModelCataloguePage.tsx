import { keepPreviousData } from "@tanstack/react-query";
import { api } from "../api/client";
import { CatalogueTabs } from "../data/CataloguePage";
import { useAddress } from "../shell/address";
import { Page } from "../shell/layout";
import { Pager, SearchBox, usePaging } from "../shell/listing";
import { Empty, Loaded } from "../shell/states";
import { SharedModels } from "./sharing";

export default function ModelCataloguePage() {
  const [text] = useAddress("text");
  const query = { ...usePaging(), text };
  const found = api.useQuery("get", "/api/v1/models", { params: { query } }, { placeholderData: keepPreviousData });
  return (
    <Page
      title="Catalogue"
      lead="The model versions that developers share. Anyone can use one in a project of their own."
    >
      <CatalogueTabs />
      <SearchBox name="text" label="Name, description or developer" />
      <Loaded query={found}>
        {({ items, total }) => (
          <>
            {total ? (
              <SharedModels models={items} />
            ) : (
              <Empty title={text ? "Nothing found" : "No model is shared yet"}>
                A model developer shares a version on a project's Models page. The examples are under Projects.
              </Empty>
            )}
            <Pager total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
