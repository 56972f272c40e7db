{{- $market := .Values.market }}
apiVersion: v1
kind: ConfigMap
{{ include "tamarack.metadata" (dict "root" . "suffix" "-market") }}
data:
  market.toml: |
    [market]
    clock = {{ toJson $market.clock }}
    rules = {{ toJson $market.rules }}
    {{- if $market.listings }}
    listings = "listings.csv"
    {{- end }}

    [market.calendar]
    holidays = {{ toJson $market.calendar.holidays }}
    early-closes = {{ toJson $market.calendar.earlyCloses }}
    always-open = {{ $market.calendar.alwaysOpen }}
{{- if kindIs "string" $market.listings }}
binaryData:
  # A spreadsheet's file need not be UTF-8.
  listings.csv: {{ b64enc $market.listings | quote }}
{{- else if $market.listings }}
  {{- $columns := list }}
  {{- range $market.listings }}{{ $columns = concat $columns (keys .) }}{{ end }}
  {{- $columns = uniq $columns | sortAlpha }}
  listings.csv: |
    {{ join "," $columns }}
    {{- range $row := $market.listings }}
    {{- $cells := list }}
    {{- range $columns }}
    {{- $cells = append $cells (include "tamarack.text" (get $row .) | replace "\"" "\"\"" | printf "\"%s\"") }}
    {{- end }}
    {{ join "," $cells }}
    {{- end }}
{{- end }}
