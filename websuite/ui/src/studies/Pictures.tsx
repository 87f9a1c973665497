import { NativeSelect } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { api } from "../api/client";
import { Figures, PanelCard } from "../results/dashboard/PanelCard";
import "../results/results.css";
import { useAddress } from "../shell/address";
import { Empty, Loaded } from "../shell/states";
import { useFollowing } from "./live";
import type { Study } from "./study";
import "./studies.css";

export function Pictures({ study, onPoint }: { study: Study; onPoint: (point: number) => void }) {
  const [iteration, setIteration] = useAddress("iteration");
  const params = {
    path: { id: study.id },
    query: { iteration: /^\d+$/.test(iteration) ? Number(iteration) : undefined },
  };
  const query = api.useQuery("get", "/api/v1/studies/{id}/figures", { params }, { placeholderData: keepPreviousData });
  useFollowing(study, query.refetch);
  const latest = study.reports - 1;
  const chooser = study.definition.algorithm.name === "active_learning" && latest > 0 && (
    <NativeSelect
      aria-label="Iteration"
      size="xs"
      flex="none"
      data={Array.from({ length: latest + 1 }, (_, number) => ({
        value: String(number),
        label: `Iteration ${number}`,
      }))}
      value={String(params.query.iteration ?? latest)}
      onChange={({ target }) => setIteration(Number(target.value) >= latest ? null : target.value)}
    />
  );
  return (
    <Loaded query={query}>
      {(pictures) =>
        pictures.length ? (
          <div className="panels paired">
            {pictures.map((picture, at) => (
              <PanelCard key={picture.title} {...picture} actions={at === 0 && chooser}>
                <Figures drawn={picture} onPick={(picked) => typeof picked === "number" && onPoint(picked)} />
              </PanelCard>
            ))}
          </div>
        ) : (
          <Empty title="No results yet">Pictures appear as soon as a point's replicates have ended.</Empty>
        )
      }
    </Loaded>
  );
}
