/** Changes whether, and within which limits, the visitors of a published page may play. */
import { Switch, Text } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api, byId, http, type Schemas } from "../api/client";
import { FormDialog } from "../shell/dialogs";
import { figure } from "../shell/format";
import { Problem } from "../shell/states";
import { FIRST_SETTINGS, PlayFields, type PlaySettings } from "./PlayFields";
import { VisibleList } from "./VisibleList";

type Props = { id: string; onClose: () => void };

const ROUTE = "/api/v1/published/pages/{id}/play";

/** It reads the settings anew, so that saving them is refused only if someone else changes them meanwhile. */
export function PlayDialog({ id, onClose }: Props) {
  const read = useQuery({
    queryKey: ["play settings", id],
    queryFn: async () => {
      const { data, response } = await http.GET(ROUTE, byId(id));
      return { offer: data, etag: response.headers.get("ETag") };
    },
    staleTime: "static",
    gcTime: 0,
  });
  const { offer, etag } = read.data ?? {};
  return offer && etag ? <Form {...{ id, offer, etag, onClose }} /> : <Problem error={read.error} />;
}

function Form({ id, offer, etag, onClose }: Props & { offer: Schemas["PlayOffer"]; etag: string }) {
  const [isOn, setOn] = useState(offer.settings !== null);
  const [settings, setSettings] = useState<PlaySettings>(offer.settings ?? FIRST_SETTINGS);
  const [asked] = useDebouncedValue(settings, 300);
  const preview = api.useQuery(
    "post",
    "/api/v1/published/pages/{id}/play/preview",
    { ...byId(id), body: asked },
    { enabled: isOn, placeholderData: keepPreviousData },
  );
  const unchanged = { ...byId(id), headers: { "If-Match": etag } };
  return (
    <FormDialog
      title="Play for visitors"
      verb="Save"
      wide
      disabled={isOn && (asked !== settings || preview.isFetching || !preview.isSuccess)}
      action={async () =>
        void (await (isOn ? http.PUT(ROUTE, { ...unchanged, body: settings }) : http.DELETE(ROUTE, unchanged)))
      }
      onClose={onClose}
    >
      <Switch label="Let visitors play" checked={isOn} onChange={({ currentTarget }) => setOn(currentTarget.checked)} />
      {isOn && <PlayFields parameters={offer.parameters} settings={settings} onChange={setSettings} />}
      {isOn && <Problem error={preview.error} />}
      {isOn && preview.data && <VisibleList title="Anyone who has the address will also see" parts={[preview.data]} />}
      <Text size="sm" c="dimmed">
        Visitors have played for {figure(Math.round(offer.minutes_used * 10) / 10)} min so far. A change ends the plays
        that are going.
      </Text>
    </FormDialog>
  );
}
