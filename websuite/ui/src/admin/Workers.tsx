import { Switch, Text } from "@mantine/core";
import { api, byId, http, type Schemas } from "../api/client";
import { StateBadge } from "../runs/StateBadge";
import { workerResource } from "../saving/resources";
import { save } from "../saving/save";
import { DeleteButton, useChange } from "../shell/dialogs";
import { bytes, figure, moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded, Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";

type Worker = Schemas["WorkerView"];

const OFTEN = { refetchInterval: 3000 };

export function Workers() {
  return (
    <>
      <Machines />
      <Queue />
      <Studies />
    </>
  );
}

function Queue() {
  const queue = api.useQuery("get", "/api/v1/admin/queue", { params: { query: usePaging() } }, OFTEN);
  const row = (run: Schemas["QueuedRun"]) => ({
    key: run.id,
    cells: [
      `${run.project_name} · run ${run.number}`,
      run.user_name,
      <StateBadge state={run.state} />,
      run.waiting_reason ?? `Tick ${figure(run.tick)} of ${figure(run.ticks)}`,
      run.worker,
      <DeleteButton
        verb="Stop"
        what={`run ${run.number} of ${run.project_name}`}
        consequence="It stops at once. Its results so far stay."
        remove={() => http.DELETE("/api/v1/admin/queue/{id}", byId(run.id))}
      />,
    ],
  });
  return (
    <Section title="Queue">
      <Loaded query={queue}>
        {({ items, total }) => (
          <>
            {total ? (
              <Rows head={["Run", "Started by", "State", "Progress", "Worker", ""]} rows={items.map(row)} />
            ) : (
              <Text size="sm" c="dimmed">
                No run is going or waiting.
              </Text>
            )}
            <Pager total={total} />
          </>
        )}
      </Loaded>
    </Section>
  );
}

function Studies() {
  const studies = api.useQuery("get", "/api/v1/admin/studies", { params: { query: { limit: 1000 } } }, OFTEN);
  const row = (study: Schemas["QueuedStudy"]) => ({
    key: study.id,
    cells: [
      `${study.project_name} · ${moment(study.created_at)}`,
      study.user_name,
      <StateBadge state={study.state} />,
      study.waiting_reason ?? `${figure(study.results)} of ${figure(study.budget)} points`,
      study.engines ? `${study.engines} on ${study.workers.join(", ")}` : "None",
      figure(study.used_cpus),
      bytes(study.used_memory_mb * 1e6),
      <DeleteButton
        verb="Stop"
        what={`${study.user_name}'s study in ${study.project_name}`}
        consequence="Its engines stop at once. Its results so far stay."
        remove={() => http.POST("/api/v1/admin/studies/{id}/cancel", byId(study.id))}
      />,
    ],
  });
  const head = ["Study", "Started by", "State", "Progress", "Engines", "Cores taken", "Memory taken", ""];
  return (
    <Section title="Studies" lead="Their engines use the room that runs leave.">
      <Loaded query={studies}>
        {({ items }) =>
          items.length ? (
            <Rows head={head} rows={items.map(row)} />
          ) : (
            <Text size="sm" c="dimmed">
              No study is going.
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}

function Machines() {
  const workers = api.useQuery("get", "/api/v1/admin/workers", { params: { query: { limit: 1000 } } }, OFTEN);
  const drain = useChange(({ id, draining }: Worker) =>
    save(workerResource(id), { draining }, { draining: !draining }),
  );
  const row = (worker: Worker) => ({
    key: worker.id,
    cells: [
      `${worker.name} (${worker.runner})`,
      worker.alive ? (
        <Verdict level="good">Running</Verdict>
      ) : (
        <Verdict level="error">Silent{worker.heartbeat_at && ` since ${moment(worker.heartbeat_at)}`}</Verdict>
      ),
      worker.runs,
      `${figure(worker.used_cpus)} of ${figure(worker.cpus)}`,
      `${bytes(worker.used_memory_mb * 1e6)} of ${bytes(worker.memory_mb * 1e6)}`,
      bytes(worker.free_disk_mb * 1e6),
      <Switch
        aria-label={`${worker.name} takes new runs`}
        checked={!worker.draining}
        onChange={() => drain.mutate(worker)}
      />,
      !worker.alive && (
        <DeleteButton
          verb="Remove"
          what={worker.name}
          consequence="It is listed again if it comes back."
          remove={() => http.DELETE("/api/v1/admin/workers/{id}", byId(worker.id))}
        />
      ),
    ],
  });
  return (
    <Section title="Workers" lead="A worker that takes no new runs finishes those it has, and can then be stopped.">
      <Problem error={drain.error} />
      <Loaded query={workers}>
        {({ items }) =>
          items.length ? (
            <Rows
              head={["Name", "State", "Runs", "Cores taken", "Memory taken", "Free disk", "Takes new runs", ""]}
              rows={items.map(row)}
            />
          ) : (
            <Text size="sm">No worker has reported yet, so runs wait. Start one on the server.</Text>
          )
        }
      </Loaded>
    </Section>
  );
}
