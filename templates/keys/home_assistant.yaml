rest:
  - resource: {{ address }}/prices/
    headers:
      Authorization: !secret electric_key
    scan_interval: 300
    sensor:
      - name: Electricity price
        value_template: "{% verbatim %}{{ value_json.now.price }}{% endverbatim %}"
        unit_of_measurement: USD/kWh
        json_attributes:
          - stretches
  - resource: {{ address }}/readings/
    headers:
      Authorization: !secret electric_key
    scan_interval: 3600
    sensor:
      - name: Electricity used on the latest day
        value_template: "{% verbatim %}{{ value_json.delivered_kwh }}{% endverbatim %}"
        unit_of_measurement: kWh
        json_attributes:
          - first_day
          - exported_kwh
          - cost
