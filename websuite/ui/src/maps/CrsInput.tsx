import { Autocomplete, type AutocompleteProps, Text } from "@mantine/core";

const COMMON = { "EPSG:4326": "Longitude and latitude, as from a GPS", "EPSG:3857": "Web Mercator, as in online maps" };

/** Offers the coordinate systems that are likely, in words, and takes any other. */
export function CrsInput({ offered = COMMON, ...props }: AutocompleteProps & { offered?: Record<string, string> }) {
  return (
    <Autocomplete
      label="Coordinate system"
      data={Object.keys(offered)}
      filter={({ options }) => options}
      renderOption={({ option }) => (
        <div>
          <Text size="sm">{offered[option.value]}</Text>
          <Text size="xs" c="dimmed">
            {option.value}
          </Text>
        </div>
      )}
      {...props}
    />
  );
}
